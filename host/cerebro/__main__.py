from cerebro.cli.main import main

raise SystemExit(main())
