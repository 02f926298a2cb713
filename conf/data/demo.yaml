# A simulated grid like New England's.
name: demo
seed: 0
count: null
