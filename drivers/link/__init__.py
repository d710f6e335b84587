"""The one way to an instrument: locked, timed exchanges over any kind of port."""

from drivers.link.link import Link
from drivers.link.options import link_options
from drivers.link.resource import check_resource

__all__ = ["Link", "check_resource", "link_options"]
