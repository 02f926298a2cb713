_target_: hydra_plugins.theirs.Climbing
