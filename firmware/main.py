from cerebro_fw.app import run_forever

run_forever()
