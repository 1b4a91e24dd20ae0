"""One Prefect flow for each use. A deployment names one by its import path, such as `glare.flows.leop.leop`."""

import glare.tasks  # noqa: F401  # before Prefect, which reads its settings once
