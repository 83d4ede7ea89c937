# Several processes on one machine. Each draws its own data.batch_size samples a step.
accelerator: cpu
devices: 2
