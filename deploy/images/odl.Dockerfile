FROM maven:3.9.9-eclipse-temurin-21
ENV ODL_BUILD_DIR=/opt/opendaylight
WORKDIR /opt/odl-green
COPY deploy/install deploy/
COPY deploy/controller deploy/controller
RUN deploy/install controller \
    && rm -rf /root/.m2/repository \
    && useradd --system opendaylight \
    && install -d -o opendaylight /var/lib/opendaylight
USER opendaylight
EXPOSE 6653 8181
ENTRYPOINT ["deploy/controller/run", "/var/lib/opendaylight", "-Drestconf.address=0.0.0.0"]
