# Bookworm's pg_dump and pg_restore are of version 15, as the server in docker-compose.yml is.
FROM python:3.12-slim-bookworm

RUN apt-get update && apt-get install -y --no-install-recommends postgresql-client && rm -r /var/lib/apt/lists/*
ENV PYTHONUNBUFFERED=1
WORKDIR /src
COPY requirements.txt .
RUN pip install --no-cache-dir -r requirements.txt
COPY pyproject.toml README.md ./
COPY ccilauction ccilauction
COPY templates templates
COPY static static
RUN pip install --no-cache-dir --no-deps . && useradd --create-home --uid 10001 ccilauction

USER ccilauction
WORKDIR /home/ccilauction
EXPOSE 8000
CMD ["ccilauction", "serve", "--host", "0.0.0.0"]
