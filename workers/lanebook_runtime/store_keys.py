"""Where a namespace's keys are, and the key that says in what format they are."""

DEFAULT_NAMESPACE = "default"

FORMAT = 2
READABLE_FORMATS = (b"1", b"2")

# After a namespace's prefix: the key that holds its format, or one of the states below.
FORMAT_NAME = "format"
RESTORING = b"restoring"
DELETING = b"deleting"
DELETED = b"deleted"
# After a namespace's prefix: when it was created, in microseconds. The default one has none.
CREATED_NAME = "created"
# After a namespace's prefix: a key that never exists. A cluster holds back a script that declares
# it for as long as the namespace is moving between nodes, when its keys are on both.
ABSENT_NAME = "absent"
# Celery's queue, and what else the jobs of all namespaces share.
CELERY_PREFIX = "lanebook:celery:"


def key_prefix(namespace: str, clustered: bool = False) -> str:
    """The braces make a cluster keep all of a namespace's keys in one hash slot."""
    if namespace == DEFAULT_NAMESPACE and not clustered:
        return "lanebook:"
    return f"lanebook:{{{namespace}}}:"
