"""From a grid of cells to dated series: headers, long and wide forms, joins and transforms."""
