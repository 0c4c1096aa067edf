# An example Docker image for cdc-ld. UNTESTED: this image has never been built.
# To build and run it, run these commands in the repository's root:
#
#   docker build -f deploy/Dockerfile -t cdc-ld .
#   docker run --rm -v cdc-ld:/data cdc-ld init --base-url https://example.org
#   docker run --init --stop-timeout 130 -v cdc-ld:/data -p 127.0.0.1:8000:8000 cdc-ld

FROM python:3.11-slim
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY cdc_ld cdc_ld
RUN pip install --no-cache-dir -c constraints.txt . \
    && useradd --system cdc-ld \
    && install -d -o cdc-ld /data

USER cdc-ld
WORKDIR /data
VOLUME /data
ENV CDC_LD_DATA=/data CDC_LD_HOST=0.0.0.0
EXPOSE 8000
HEALTHCHECK CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]
ENTRYPOINT ["cdc-ld"]
CMD ["serve"]
