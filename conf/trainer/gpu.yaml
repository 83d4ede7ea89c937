# trainer.devices=N trains on N GPUs with DDP.
accelerator: gpu
devices: 1
