import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** The rules of a managed service, for topics with "managed" in their names. */
public class ManagedRules implements CreateTopicPolicy {
    public void validate(RequestMetadata request) {
        if (!request.topic().contains("managed")) return;
        if (request.configs().containsKey("segment.ms")) throw new PolicyViolationException("segment.ms is not yours to set");
        if (request.numPartitions() > 8) throw new PolicyViolationException("this plan allows 8 partitions");
    }

    public void configure(Map<String, ?> configs) {}

    public void close() {}
}
