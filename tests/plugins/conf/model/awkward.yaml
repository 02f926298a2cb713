_target_: awkward.Awkward
number: 0
