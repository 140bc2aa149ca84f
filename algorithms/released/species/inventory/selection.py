from ...inventory.selection import StandSelection, select_stands
