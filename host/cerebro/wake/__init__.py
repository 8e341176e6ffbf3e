"""The live routine of `cerebro wake`: calibrate, watch and alert."""
