from celery import shared_task

from ccilauction.portfolios import jobs, porting

SCHEDULE = {"portfolios.start_jobs": 2, "portfolios.expire": 15}


@shared_task(name="portfolios.start_jobs")
def start_jobs() -> None:
    # One at a time, so that imports never take every worker from the task that closes rounds.
    if not jobs.running().exists() and (job_id := jobs.unclaimed().order_by("pk").values_list("pk", flat=True).first()):
        run_job.delay(job_id)


@shared_task(name="portfolios.run_job")
def run_job(job_id: int) -> None:
    jobs.run(job_id)


@shared_task(name="portfolios.expire")
def expire() -> None:
    porting.expire()
    jobs.forget_old_previews()
