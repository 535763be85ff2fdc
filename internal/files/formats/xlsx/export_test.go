package xlsx

var CellName = cellName
