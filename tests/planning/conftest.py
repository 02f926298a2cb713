from tests.loads.conftest import _quiet_and_in_one_process  # noqa: F401
