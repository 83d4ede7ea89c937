_target_: rrm.models.wcgcn.WCGCN
