"""Settings that make the costly stages quick, for tests of what they do and not of how well."""

_LIGHT = {
    "n_estimators": 5,
    "n_trees": 5,
    "n_kernels": 84,
    "n_passes": 1,
    "passes": 1,
    "max_iter": 10,
    "size_step": "3s",
    "shift": "1s",
}


def lightened(node):
    if not isinstance(node, dict):
        return node
    return {key: _LIGHT.get(key, lightened(value)) for key, value in node.items()}
