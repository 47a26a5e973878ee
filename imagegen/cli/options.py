"""Options that describe a board, for the commands that have no spec."""

from typing import Annotated

import typer

Vs = Annotated[str | None, typer.Option("--vs", metavar="V", help="The analog supply, for volts.")]
Chip = Annotated[str | None, typer.Option(metavar="EEPROM", help="The EEPROM, such as 24C04.")]
Ea0 = Annotated[int | None, typer.Option("--ea0", metavar="0|1", help="The EA0 strap.")]
Ea1 = Annotated[int | None, typer.Option("--ea1", metavar="0|1", help="The EA1 strap.")]
