// Pings and speed tests in ns-3, for 802.11ax networks of one AP and one client each.
//
// Each network first associates alone. Then the networks hear each other and carry their loads:
// the tested APs ping their clients, and after that saturate them, one AP at a time.
//
// Standard input, as words (radio 2n is the AP of network n, and 2n + 1 its client):
//   width_mhz detection_dbm rate_manager warm_up_s test_s traffic_seed backoff_seed networks links
//   each network: id tested power_dbm client_power_dbm loss_db bursts_per_s backlog jam
//   each link:    sending_radio receiving_radio loss_db
// Standard output, for each tested network: id speed_mbps delay_ms

#include <ns3/core-module.h>
#include <ns3/mobility-module.h>
#include <ns3/network-module.h>
#include <ns3/propagation-module.h>
#include <ns3/wifi-module.h>

#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <deque>
#include <functional>
#include <iostream>
#include <random>
#include <string>
#include <vector>

using namespace ns3;

namespace {

// Two Ethernet frames, as chips pair them in an A-MSDU. ns-3's cost goes by the packet.
constexpr uint32_t kPacketBytes = 3000;
constexpr int kBurstPackets = 4;
constexpr uint32_t kQueuePackets = 128;  // a burst that finds this many waiting is dropped
constexpr double kAssociateS = 0.3;
constexpr double kSettleS = 0.05;
constexpr int kPings = 20;
constexpr uint32_t kPingBytes = 100;
constexpr double kPingIntervalS = 0.025;
constexpr double kPingLimitS = 0.1;  // a later or lost ping counts as this late
constexpr double kDrainLimitS = 0.5;
constexpr double kLoadLeadS = 0.015;  // the loads start this long before a speed test
constexpr double kLeadS = 0.005;      // of a speed test, before it counts
constexpr double kJamPeriodS = 0.02;
constexpr double kJamFrameS = 0.004;
constexpr double kJamBytesPerS = 6e6 / 8;
constexpr double kJamLossDb = 70;
constexpr double kJamPowerDbm = 20;
constexpr double kRoundingDb = 0.02;  // so that a link exactly at the threshold is detected

enum Traffic : uint16_t { kLoad = 0x9000, kPing, kTest };  // as EtherTypes

struct Settings {
    int widthMhz;
    double detectionDbm;
    std::string rateManager;
    double warmUpS, testS;
    uint32_t trafficSeed, backoffSeed;
};

void At(double seconds, std::function<void()> action) {
    const Time wait = std::max(Time(0), Seconds(seconds) - Simulator::Now());
    Simulator::Schedule(wait, [action] { action(); });
}

double NowS() { return Simulator::Now().GetSeconds(); }

// Each radio sends into a channel of its own that holds only its listeners, so that a frame
// costs nothing at the radios out of its reach.
class Radio {
  public:
    Radio(const Settings& settings, const WifiMacHelper& mac, double powerDbm, int colour)
        : loss_(CreateObject<MatrixPropagationLossModel>()),
          channel_(CreateObject<YansWifiChannel>()) {
        channel_->SetPropagationLossModel(loss_);
        channel_->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
        Ptr<Node> node = CreateObject<Node>();
        node->AggregateObject(CreateObject<ConstantPositionMobilityModel>());

        // Yans compares the power of the whole width with its thresholds.
        const double widerDb = 10 * std::log10(settings.widthMhz / 20.0);
        const DoubleValue detection(settings.detectionDbm + widerDb - kRoundingDb);
        YansWifiPhyHelper phy;
        phy.SetChannel(channel_);
        phy.Set("ChannelSettings",
                StringValue("{0, " + std::to_string(settings.widthMhz) + ", BAND_5GHZ, 0}"));
        phy.Set("TxPowerStart", DoubleValue(powerDbm));
        phy.Set("TxPowerEnd", DoubleValue(powerDbm));
        phy.Set("CcaSensitivity", detection);
        phy.Set("CcaEdThreshold", DoubleValue(-62 + widerDb));
        phy.SetPreambleDetectionModel("ns3::ThresholdPreambleDetectionModel", "MinimumRssi",
                                      detection);
        WifiHelper wifi;
        wifi.SetStandard(WIFI_STANDARD_80211ax);
        wifi.SetRemoteStationManager(settings.rateManager);
        device = DynamicCast<WifiNetDevice>(wifi.Install(phy, mac, node).Get(0));
        device->GetHeConfiguration()->SetAttribute("GuardInterval", TimeValue(NanoSeconds(800)));
        device->GetHeConfiguration()->SetAttribute("BssColor", UintegerValue(colour));
    }

    void Reach(const Radio& listener, double lossDb) {
        loss_->SetLoss(Place(), listener.Place(), lossDb, false);
        channel_->Add(DynamicCast<YansWifiPhy>(listener.device->GetPhy()));
    }

    Ptr<WifiNetDevice> device;

  private:
    Ptr<MobilityModel> Place() const { return device->GetNode()->GetObject<MobilityModel>(); }

    Ptr<MatrixPropagationLossModel> loss_;
    Ptr<YansWifiChannel> channel_;
};

class Network {
  public:
    Network(std::istream& input, const Settings& settings, int colour) : settings_(settings) {
        double powerDbm, clientPowerDbm, lossDb;
        input >> id >> tested >> powerDbm >> clientPowerDbm >> lossDb >> burstsPerS_ >> backlog_ >>
            jam_;
        const SsidValue ssid(Ssid(std::to_string(id)));
        WifiMacHelper mac;
        mac.SetType("ns3::ApWifiMac", "Ssid", ssid);
        radios.emplace_back(settings, mac, powerDbm, colour);
        mac.SetType("ns3::StaWifiMac", "Ssid", ssid, "MaxMissedBeacons", UintegerValue(100000));
        radios.emplace_back(settings, mac, clientPowerDbm, 0);
        radios[0].Reach(radios[1], lossDb);
        radios[1].Reach(radios[0], lossDb);
        radios[1].device->SetReceiveCallback(MakeCallback(&Network::Receive, this));
    }

    // Sets up block acknowledgement, and lets the rate manager learn the link.
    void WarmUp(double fromS, double untilS) {
        At(fromS, [this] {  // a site's loads include the beacons
            radios[0].device->GetMac()->SetAttribute("BeaconGeneration", BooleanValue(false));
        });
        for (double s = fromS; s < untilS; s += 0.005) At(s, [this] { SendBurst(); });
    }

    // The arrivals follow from the seed, this AP and the spell alone, so that every plan of a
    // site meets the same traffic.
    void CarryLoad(double fromS, double untilS, uint32_t spell) {
        if (burstsPerS_ <= 0) return;
        std::seed_seq seed{settings_.trafficSeed, id, spell};
        std::minstd_rand random(seed);
        std::exponential_distribution<double> gapS(burstsPerS_);
        for (double s = fromS + gapS(random); s < untilS; s += gapS(random)) {
            At(s, [this] { SendBurst(); });
        }
    }

    void Ping(double fromS) {
        std::seed_seq seed{settings_.trafficSeed, id};
        std::minstd_rand random(seed);
        std::uniform_real_distribution<double> share;
        for (int ping = 0; ping < kPings; ++ping) {
            At(fromS + (ping + share(random)) * kPingIntervalS, [this] {
                const double sentS = NowS();
                auto packet =
                    Create<Packet>(reinterpret_cast<const uint8_t*>(&sentS), sizeof sentS);
                packet->AddPaddingAtEnd(kPingBytes - sizeof sentS);
                Send(packet, kPing);
            });
        }
    }

    void Saturate(double fromS, double untilS) {
        countFromS_ = fromS + kLeadS;
        countUntilS_ = untilS;
        for (double s = fromS; s < untilS; s += 0.0005) {
            At(s, [this] {
                for (uint32_t waiting = Waiting(); waiting < backlog_; ++waiting) {
                    Send(Create<Packet>(kPacketBytes), kTest);
                }
            });
        }
    }

    // Yans has no energy but frames, so a deaf radio that only this network hears stands in.
    void Jam(double fromS) {
        if (jam_ <= 0) return;
        WifiMacHelper mac;
        mac.SetType("ns3::AdhocWifiMac");
        Radio source(settings_, mac, kJamPowerDbm, 0);
        for (const Radio& radio : radios) source.Reach(radio, kJamLossDb);
        At(fromS, [this, device = source.device] { JamForEver(device); });
    }

    uint32_t Waiting() const {
        return radios[0].device->GetMac()->GetTxopQueue(AC_BE)->GetNPackets();
    }

    double SpeedMbps() const { return testBytes_ * 8e-6 / (countUntilS_ - countFromS_); }
    double DelayMs() const { return 1e3 * (kPingLimitS - savedS_ / kPings); }

    uint32_t id;
    bool tested;
    std::vector<Radio> radios;  // the AP, and its client

  private:
    void JamForEver(Ptr<WifiNetDevice> source) {
        const int frames = std::ceil(jam_ * kJamPeriodS / kJamFrameS);
        const uint32_t bytes = jam_ * kJamPeriodS / frames * kJamBytesPerS;
        for (int frame = 0; frame < frames; ++frame) {
            source->Send(Create<Packet>(bytes), source->GetBroadcast(), kLoad);
        }
        At(NowS() + kJamPeriodS, [this, source] { JamForEver(source); });
    }

    void Send(Ptr<Packet> packet, Traffic traffic) {
        radios[0].device->Send(packet, radios[1].device->GetAddress(), traffic);
    }

    void SendBurst() {
        if (Waiting() >= kQueuePackets) return;
        for (int sent = 0; sent < kBurstPackets; ++sent) Send(Create<Packet>(kPacketBytes), kLoad);
    }

    bool Receive(Ptr<NetDevice>, Ptr<const Packet> packet, uint16_t traffic, const Address&) {
        if (traffic == kTest && NowS() >= countFromS_ && NowS() < countUntilS_) {
            testBytes_ += packet->GetSize();
        } else if (traffic == kPing) {
            double sentS;
            packet->CopyData(reinterpret_cast<uint8_t*>(&sentS), sizeof sentS);
            savedS_ += std::max(0.0, kPingLimitS - (NowS() - sentS));
        }
        return true;
    }

    const Settings& settings_;
    double burstsPerS_, jam_;
    uint32_t backlog_;  // the packets that a speed test keeps waiting
    double countFromS_ = 0, countUntilS_ = 0;
    double testBytes_ = 0;
    double savedS_ = 0;  // by how much the pings beat their limit, in all
};

// Tests the networks from `next` on. A test leaves packets waiting all round, the more so in a bad
// plan, and they would slow the next one. So the loads pause until the queues are empty.
void TestFrom(std::deque<Network>& networks, size_t next, double testS, double pausedS) {
    while (next < networks.size() && !networks[next].tested) ++next;
    if (next == networks.size()) return Simulator::Stop();
    const auto busy = [](const Network& network) { return network.Waiting() > 0; };
    if (NowS() < pausedS + kDrainLimitS && std::any_of(networks.begin(), networks.end(), busy)) {
        return At(NowS() + 0.002, [=, &networks] { TestFrom(networks, next, testS, pausedS); });
    }
    Network& saturated = networks[next];
    const double endS = NowS() + kLoadLeadS + kLeadS + testS;
    saturated.Saturate(NowS() + kLoadLeadS, endS);
    for (Network& other : networks) {
        if (&other != &saturated) other.CarryLoad(NowS(), endS, 1 + saturated.id);
    }
    At(endS, [=, &networks] { TestFrom(networks, next + 1, testS, endS); });
}

}  // namespace

int main() {
    const rlimit noCoreFile{0, 0};
    setrlimit(RLIMIT_CORE, &noCoreFile);

    Settings settings;
    size_t networkCount, linkCount;
    std::cin >> settings.widthMhz >> settings.detectionDbm >> settings.rateManager >>
        settings.warmUpS >> settings.testS >> settings.trafficSeed >> settings.backoffSeed >>
        networkCount >> linkCount;
    if (!std::cin) NS_FATAL_ERROR("the input has no settings");
    RngSeedManager::SetRun(settings.backoffSeed);
    // kQueuePackets bounds the queues instead.
    Config::SetDefault("ns3::WifiMacQueue::MaxDelay", TimeValue(Seconds(1000)));

    std::deque<Network> networks;  // never moved, since events point at them
    for (size_t n = 0; n < networkCount; ++n) networks.emplace_back(std::cin, settings, 1 + n % 63);
    const double joinS = kAssociateS + settings.warmUpS + kSettleS;
    for (size_t link = 0; link < linkCount; ++link) {
        size_t from, to;
        double lossDb;
        std::cin >> from >> to >> lossDb;
        At(joinS, [=, &networks] {
            const Radio& listener = networks.at(to / 2).radios[to % 2];
            networks.at(from / 2).radios[from % 2].Reach(listener, lossDb);
        });
    }
    if (!std::cin) NS_FATAL_ERROR("the input is cut short");

    const double pingedS = joinS + kSettleS + kPings * kPingIntervalS + kPingLimitS;
    for (Network& network : networks) {
        network.WarmUp(kAssociateS, kAssociateS + settings.warmUpS);
        network.CarryLoad(joinS, pingedS, 0);
        network.Jam(joinS);
        if (network.tested) network.Ping(joinS + kSettleS);
    }
    At(pingedS, [&] { TestFrom(networks, 0, settings.testS, pingedS); });

    Simulator::Run();
    for (const Network& network : networks) {
        if (network.tested) {
            std::cout << network.id << ' ' << network.SpeedMbps() << ' ' << network.DelayMs()
                      << '\n';
        }
    }
    std::cout.flush();
    std::_Exit(0);  // taking the simulation apart only costs time
}
