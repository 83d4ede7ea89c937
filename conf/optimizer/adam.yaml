# Further keys, such as +optimizer.weight_decay=1e-5, go to the class.
_target_: torch.optim.Adam
