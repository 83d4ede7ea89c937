# Every run writes metrics.csv; this choice writes nothing else.
wandb: null
