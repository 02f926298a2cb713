# ISO New England's hourly CSV files or workbooks.
name: isone
path: null
zone: null
aggregate: energy
extremes: false
