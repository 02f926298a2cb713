# Anyone's files. Set only what a file leaves open: see docs/data.md.
name: file
path: null
date: null
load: null
weather: null
weather_path: null
holidays: null
unit: null
timezone: null
utc: null
stamps: auto
dayfirst: null
decimal: auto
encoding: null
sheet: null
aggregate: energy
extremes: false
