<?xml version="1.0"?>
<item count="4">bolts</item>
