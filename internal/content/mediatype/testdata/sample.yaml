item: bolts
count: 4
