import sys

from fastrv._cli import main

sys.exit(main())
