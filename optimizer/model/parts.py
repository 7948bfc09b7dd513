"""The parts of one year's design, when that is laid out as a vector."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parts:
    """Each property is the slice that holds one part. The first three parts have an entry for each of the `sites`."""

    sites: int

    @property
    def open(self) -> slice:
        return slice(0, self.sites)

    @property
    def fortified(self) -> slice:
        return slice(self.open.stop, self.open.stop + self.sites)

    @property
    def backup(self) -> slice:
        return slice(self.fortified.stop, self.fortified.stop + self.sites)

    @property
    def contracted(self) -> slice:
        """It has an entry for each lane."""
        return slice(self.backup.stop, None)

    @property
    def plan(self) -> slice:
        """Open and fortified, which are all that one year passes on to the next."""
        return slice(0, self.fortified.stop)

    @property
    def of_sites(self) -> slice:
        """Open, fortified and backup, in the order of `capacity_terms`."""
        return slice(0, self.backup.stop)
