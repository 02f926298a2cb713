"""`nax-sweep ui`."""

from nax_sweep.cli.commands import Invocation
from nax_sweep.cli.console import say
from nax_sweep.config import overrides
from nax_sweep.config.address import locate
from nax_sweep.messages.errors import InputError, suggestion
from nax_sweep.storage.roster import load_roster
from nax_sweep.tracking.link import PORT
from nax_sweep.tracking.ui import require_store, serve
from nax_sweep.workflow.logbook import stored_view

SETTINGS = ("out", "tracking.uri", "port")


def run(call: Invocation) -> int:
    """Become MLflow's UI, on a sweep's store or else on this folder's."""
    parsed = [overrides.parse(argument) for argument in call.arguments]
    given = {override.key_or_group: override.value() for override in parsed}
    for key in given:
        if key not in SETTINGS:
            raise InputError(f"{key} is not a setting of ui. {suggestion(key, SETTINGS)}")
    port = given.get("port", PORT)
    if not isinstance(port, int) or not 0 < port < 65536:
        raise InputError(f"port={port} is not valid. Give a number from 1 to 65535.")
    address = locate(None)
    if "out" in given:
        address = load_roster(call.store).address
    if uri := given.get("tracking.uri"):
        address = locate(str(uri))
    view = stored_view(call.store, address) if "out" in given else None
    if not address.has_local_ui:
        link = view.link(address) if view and address.is_server else address.public
        say(f"This store is a server, which has its own UI: {link}")
        return 0
    require_store(address)
    say(f"MLflow's UI for {address.public}: http://127.0.0.1:{port} (Ctrl-C stops it)")
    if view is not None:
        say(f"This sweep's trials, the best first: {view.link(address, port)}")
    serve(address, port)
    return 0
