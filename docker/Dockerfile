# Built from the repository's root: docker build -f docker/Dockerfile .
FROM python:3.12-slim AS build
RUN python -m venv /opt/lineside
COPY requirements/s3.txt /source/requirements/
RUN /opt/lineside/bin/pip install --no-cache-dir -r /source/requirements/s3.txt
COPY . /source
RUN /opt/lineside/bin/pip install --no-cache-dir --no-deps /source

FROM python:3.12-slim
RUN useradd --system --uid 10001 --home-dir /var/lib/lineside lineside \
    && install -d -o lineside -m 700 /var/lib/lineside
COPY --from=build /opt/lineside /opt/lineside
ENV PATH=/opt/lineside/bin:$PATH LINESIDE_HOME=/var/lib/lineside PYTHONUNBUFFERED=1
USER 10001
WORKDIR /var/lib/lineside
VOLUME /var/lib/lineside
EXPOSE 8000
ENTRYPOINT ["lineside"]
CMD ["up", "--host", "0.0.0.0"]
