"""opendaylight-match-types: the fields that a flow matches, which set-field shares."""

from yang_models.base import OpenModel, Uint8, Uint16, Uint32, Uint64


class EthernetType(OpenModel):
    type: Uint32


class MacAddressFilter(OpenModel):
    address: str
    mask: str | None = None


class EthernetMatch(OpenModel):
    ethernet_type: EthernetType | None = None
    ethernet_source: MacAddressFilter | None = None
    ethernet_destination: MacAddressFilter | None = None


class IpMatch(OpenModel):
    ip_protocol: Uint8 | None = None


class ProtocolMatchFields(OpenModel):
    mpls_label: Uint32 | None = None
    mpls_bos: Uint8 | None = None


class Metadata(OpenModel):
    metadata: Uint64
    metadata_mask: Uint64 | None = None


class Match(OpenModel):
    in_port: str | None = None
    metadata: Metadata | None = None
    ethernet_match: EthernetMatch | None = None
    ip_match: IpMatch | None = None
    ipv4_source: str | None = None
    ipv4_destination: str | None = None
    ipv6_destination: str | None = None
    arp_target_transport_address: str | None = None
    tcp_source_port: Uint16 | None = None
    tcp_destination_port: Uint16 | None = None
    protocol_match_fields: ProtocolMatchFields | None = None
