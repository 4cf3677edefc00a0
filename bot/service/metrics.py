"""What the bot counts about itself, for Prometheus. No label names a person, a server or a song."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

JOB_BUCKETS_S = (0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 180)
LAG_BUCKETS_S = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 3)


class Metrics:
    """One process's figures."""

    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.jobs = Counter("sabi_jobs", "Requests, by how they ended.", ["outcome"], registry=registry)
        self.verdicts = Counter("sabi_verdicts", "Searches, by verdict.", ["verdict"], registry=registry)
        self.reports = Counter("sabi_reports", "What people said of answers.", ["verdict", "said"], registry=registry)
        self.waiting = Gauge("sabi_jobs_waiting", "Requests in the queue.", registry=registry)
        self.running = Gauge("sabi_jobs_running", "Requests being worked on.", registry=registry)
        self.servers = Gauge("sabi_servers", "Servers on this process's shards.", registry=registry)
        self.connected = Gauge("sabi_connected", "1 while every shard is connected.", registry=registry)
        self.outdated = Gauge("sabi_songs_outdated", "Songs still to be analysed again.", registry=registry)
        self.wait_s = Histogram("sabi_wait_seconds", "Time in the queue.", buckets=JOB_BUCKETS_S, registry=registry)
        self.job_s = Histogram("sabi_job_seconds", "Time of the work.", buckets=JOB_BUCKETS_S, registry=registry)
        self.lag_s = Histogram("sabi_loop_lag_seconds", "Event-loop delay.", buckets=LAG_BUCKETS_S, registry=registry)
