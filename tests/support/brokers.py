"""Apache Kafka on loopback, for tests and benchmarks. Maven fetches it once into the user's cache folder.

To run one by hand: `python -m tests.support.brokers [PORT]`
"""

import contextlib
import fcntl
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from geolocd.demo.broker import end_with_parent, wait_until_listening
from kafka import KafkaAdminClient
from kafka.admin import ACL, ACLOperation, ACLPermissionType, ACLResourcePatternType, ResourcePattern, ResourceType

from tests.support.ports import free_port

VERSION = "4.1.0"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "geolocd" / f"kafka-{VERSION}"
SMALL_JVM = ("-Xmx384m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")

# The users of a secured broker. Only the first may do anything without being granted it.
TRUSTED_USER, LIMITED_USER = "trusted", "limited"
PASSWORD = "0123-correct-horse"

_POM = f"""<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>geolocd</groupId><artifactId>kafka-jars</artifactId><version>1</version>
  <dependencies>
    <dependency><groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>{VERSION}</version></dependency>
    <dependency><groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version></dependency>
  </dependencies>
</project>"""


def fetch_jars():
    CACHE.parent.mkdir(parents=True, exist_ok=True)
    with (CACHE.parent / "kafka.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not CACHE.is_dir():
            with tempfile.TemporaryDirectory(dir=CACHE.parent) as work:
                Path(work, "pom.xml").write_text(_POM)
                goal = ["dependency:copy-dependencies", "-DoutputDirectory=jars", "-DincludeScope=runtime"]
                _run(["mvn", "--batch-mode", "--quiet", *goal], work)
                Path(work, "jars").rename(CACHE)
    return CACHE


class ApacheKafka:
    """One KRaft node for the length of a `with` block, at `address`. Its topics survive `kill` and `start`.

    With `secured`, it also listens for TLS at `tls_address` and for SASL over TLS at `sasl_address`.
    `jvm=()` gives it Java's default heap and compiler, and `properties` are the broker's own. `node` and `voters`
    make it one of a `Cluster`.
    """

    def __init__(self, port=0, *, secured=False, jvm=SMALL_JVM, properties=None, node=1, voters=None):
        self.port = free_port(port)
        self.address = f"127.0.0.1:{self.port}"
        self._secured, self.has_managed_rules = secured, False
        self._properties = properties or {}
        self._node, self._voters = node, voters or {node: f"127.0.0.1:{free_port()}"}
        self._java = ["java", *jvm, "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp", f"{fetch_jars()}/*:."]
        self.process = None

    def __enter__(self):
        try:
            self.format()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        if self.process:
            self.kill()
        shutil.rmtree(self.folder)

    def start(self):
        self.launch()
        self.wait_until_ready()

    def launch(self):
        with (self.folder / "broker.log").open("ab") as log:
            command = [*self._java, "kafka.Kafka", "server.properties"]
            self.process = subprocess.Popen(
                command, cwd=self.folder, stdout=log, stderr=log, start_new_session=True, preexec_fn=end_with_parent()
            )

    def wait_until_ready(self):
        try:
            wait_until_listening(self.process, self.port, timeout_s=240)
            KafkaAdminClient(bootstrap_servers=self.address, bootstrap_timeout_ms=120_000).close()
        except Exception as error:
            error.add_note((self.folder / "broker.log").read_text()[-4000:])
            raise

    def kill(self):
        self.process.kill()
        self.process.wait()

    @contextlib.contextmanager
    def down(self):
        """Crash the broker, and start it again after the block."""
        self.kill()
        try:
            yield
        finally:
            self.start()

    @contextlib.contextmanager
    def paused(self):
        """Freeze the broker for the block: its connections stay open, and it answers nothing."""
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def secured_settings(self, mechanism, user=TRUSTED_USER, **options):
        """The `kafka` settings for TLS, with a SASL login unless `mechanism` is None."""
        client = {"security_protocol": "SASL_SSL" if mechanism else "SSL", "ssl_cafile": str(self.ca_file)}
        if mechanism in ("OAUTHBEARER", "AWS_MSK_IAM"):
            client |= {"sasl_mechanism": mechanism} | options
        elif mechanism:
            client |= {"sasl_mechanism": mechanism, "sasl_plain_username": user, "sasl_plain_password": PASSWORD}
        return {"bootstrap_servers": [self.sasl_address if mechanism else self.tls_address], "client": client}

    def allow(self, prefix):
        """Give the limited user the access that docs/settings.md asks for, to all names that start so."""
        access = {"TOPIC": ["READ", "WRITE", "CREATE"], "GROUP": ["READ"], "TRANSACTIONAL_ID": ["WRITE"]}
        self._add_rules([_rule("ALLOW", each, kind, prefix, "PREFIXED") for kind in access for each in access[kind]])

    @contextlib.contextmanager
    def denying(self, operation, kind, name):
        """Refuse the limited user something for the block, as in `denying("WRITE", "TOPIC", name)`."""
        rules = [_rule("DENY", operation, kind, name, "LITERAL")]
        self._add_rules(rules)
        yield
        with KafkaAdminClient(bootstrap_servers=self.address) as admin:
            admin.delete_acls(rules)

    def _add_rules(self, rules):
        with KafkaAdminClient(bootstrap_servers=self.address) as admin:
            assert not admin.create_acls(rules)["failed"]
            while not admin.describe_acls(rules[-1])[0]:  # The broker learns of them a moment after the controller.
                time.sleep(0.05)

    def format(self):
        self.folder = Path(tempfile.mkdtemp(prefix="geolocd-kafka-"))
        controller = self._voters[self._node]
        listeners = {"PLAINTEXT": self.address}
        properties = {
            "process.roles": "broker,controller",
            "node.id": self._node,
            "controller.quorum.voters": ",".join(f"{node}@{address}" for node, address in self._voters.items()),
            "controller.listener.names": "CONTROLLER",
            "listener.security.protocol.map": "CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SSL:SSL,SASL_SSL:SASL_SSL",
            "log.dirs": self.folder / "data",
            "auto.create.topics.enable": "false",
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 1,
            "log.cleaner.dedupe.buffer.size": 8 << 20,
            # Notice members, crashes and abandoned transactions in a second or two.
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            "transaction.abort.timed.out.transaction.cleanup.interval.ms": 1000,
            "log.cleaner.backoff.ms": 500,
            "broker.heartbeat.interval.ms": 500,
            "broker.session.timeout.ms": 3000,
        }
        users = []
        if self._secured:
            self.tls_address, self.sasl_address = (f"127.0.0.1:{free_port()}" for _ in range(2))
            listeners |= {"SSL": self.tls_address, "SASL_SSL": self.sasl_address}
            properties |= self._security() | self._managed_rules()
            users = [f"--add-scram=SCRAM-SHA-{bits}=[name={TRUSTED_USER},password={PASSWORD}]" for bits in (256, 512)]
        advertised = ",".join(f"{name}://{address}" for name, address in listeners.items())
        properties |= {"advertised.listeners": advertised, "listeners": f"{advertised},CONTROLLER://{controller}"}
        lines = [f"{key}={value}\n" for key, value in (properties | self._properties).items()]
        (self.folder / "server.properties").write_text("".join(lines))
        format_storage = ["format", "--cluster-id=geolocd-test-cluster00", "--config=server.properties", *users]
        _run([*self._java, "kafka.tools.StorageTool", *format_storage], self.folder)

    def _managed_rules(self):
        # Debian's runtime has the compiler's module, though no `javac`.
        javac = ["java", *SMALL_JVM, "--module", "jdk.compiler/com.sun.tools.javac.Main"]
        source = Path(__file__).with_name("ManagedRules.java")
        clients = CACHE / f"kafka-clients-{VERSION}.jar"
        if subprocess.run([*javac, "-proc:none", "-cp", clients, "-d", self.folder, source]).returncode:
            return {}
        self.has_managed_rules = True
        return {"create.topic.policy.class.name": "ManagedRules"}

    def _security(self):
        self.ca_file = self.folder / "broker.pem"
        store = ["-alias", "broker", "-keystore", "broker.p12", "-storepass", PASSWORD]
        identity = ["-keyalg", "EC", "-dname", "CN=broker", "-ext", "SAN=ip:127.0.0.1"]
        _run(["keytool", "-genkeypair", *identity, *store], self.folder)
        _run(["keytool", "-exportcert", "-rfc", "-file", self.ca_file, *store], self.folder)
        login, modules = "listener.name.sasl_ssl.{}.sasl.jaas.config", "org.apache.kafka.common.security"
        passwords = " ".join(f'user_{user}="{PASSWORD}"' for user in (TRUSTED_USER, LIMITED_USER))
        return {
            "ssl.keystore.location": "broker.p12",
            "ssl.keystore.type": "PKCS12",
            "ssl.keystore.password": PASSWORD,
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
            "listener.name.sasl_ssl.oauthbearer.connections.max.reauth.ms": 3_600_000,  # Or until the token expires.
            login.format("oauthbearer"): (
                f'{modules}.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";'
            ),
            login.format("plain"): f"{modules}.plain.PlainLoginModule required {passwords};",
            login.format("scram-sha-256"): f"{modules}.scram.ScramLoginModule required;",
            login.format("scram-sha-512"): f"{modules}.scram.ScramLoginModule required;",
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": f"User:ANONYMOUS;User:{TRUSTED_USER}",
        }


def _rule(permission, operation, kind, name, matching):
    pattern = ResourcePattern(ResourceType[kind], name, ACLResourcePatternType[matching])
    return ACL(f"User:{LIMITED_USER}", "*", ACLOperation[operation], ACLPermissionType[permission], pattern)


def _run(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout}{done.stderr}")


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt), ApacheKafka(int(sys.argv[1]) if sys.argv[1:] else 0) as kafka:
        print(kafka.address, flush=True)
        kafka.process.wait()
