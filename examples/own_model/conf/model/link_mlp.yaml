_target_: link_mlp.LinkMLP
width: 32
