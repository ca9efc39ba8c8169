import pytest

from lanebook_runtime.errors import SetupError
from lanebook_runtime.store_url import StoreUrl, jobs_url


def test_sentinels_with_every_part():
    url = StoreUrl.parse(
        "rediss+sentinel://app:p%40ss@one,[::1]:7/my%20store/3?sentinel_password=s&ssl_ca_certs=ca"
    )
    assert (url.kind, url.transport, url.primary_name) == ("sentinel", "rediss", "my store")
    assert url.seeds == (("one", 26379), ("::1", 7))
    assert url.options.items() >= {"username": "app", "password": "p@ss", "db": 3}.items()
    assert url.sentinel_login == {"password": "s"}
    assert str(url) == "rediss+sentinel://one,[::1]:7/my%20store/3"
    assert "p@ss" not in repr(url)
    assert url.wait_replicas == 1


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("redis://:hunter2@host?decode_responses=true", "must not set decode_responses"),
        ("unix:///socket?password=hunter2&decode_responses=1", "must not set decode_responses"),
        ("redis+sentinel://:hunter2@host", "PRIMARY_NAME"),
        ("redis+sentinel://:hunter2@host,/name", "PRIMARY_NAME"),
        ("redis+sentinel://:hunter2@host:port/name", "PRIMARY_NAME"),
        ("redis+sentinel://:hunter2/x@host/name", "percent-encoded"),
        ("redis+cluster://:hunter2@host/1", r"redis\+cluster://"),
        ("redis+other://:hunter2@host", "must look like"),
        ("hunter2", "must look like"),
    ],
)
def test_a_bad_url_is_explained_and_not_quoted(url, words):
    with pytest.raises(SetupError, match=words) as caught:
        StoreUrl.parse(url)
    assert "hunter2" not in str(caught.value)


def test_jobs_never_go_to_a_cluster():
    cluster, single = "redis+cluster://host", "redis://host"
    assert jobs_url(single, None) == jobs_url(cluster, single) == single
    with pytest.raises(SetupError, match="give --jobs-url"):
        jobs_url(cluster, None)
    with pytest.raises(SetupError, match="--jobs-url cannot be a cluster"):
        jobs_url(single, cluster)
