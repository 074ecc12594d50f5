"""What a shop's Gantt chart shows, apart from how: the report, the picture and the live view all draw it.

`chart` puts a schedule into lanes, `marks` holds a function for each thing that is drawn, and `load` gives utilisation.
"""
