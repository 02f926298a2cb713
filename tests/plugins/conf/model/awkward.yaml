_target_: awkward.Awkward
number: 0
pause: 0.0
