from tests.client.fixtures import client, new_path, no_settings, path  # noqa: F401
