#include "dcf/eds/device_description.h"
#include "tests/support/catch.h"

namespace cm::modules_test {

const std::string coupler_text = R"([DeviceInfo]
[6401]
ParameterName=Analog input
ObjectType=8
[6401sub0]
DataType=5
DefaultValue=1
[6401sub1]
DataType=3
[SupportedModules]
NrOfEntries=4
[M1ModuleInfo]
ProductName=DI 16
OrderCode=221-1BH00
[M1SubExtends]
1=0x6000
[M1SubExt6000]
ParameterName=Digital input
DataType=5
AccessType=ro
PDOMapping=1
Count=2 ; bytes
[M2ModuleInfo]
ProductName=DI 2
[M2SubExt6000]
ParameterName=Digital input
DataType=5
Count=0;2
[M3ModuleInfo]
ProductName=AI 4
[M3FixedObjects]
1=0x6423
[M3Fixed6423]
DataType=1
DefaultValue=0
[M3Fixed2400sub1]
DataType=5
[M3SubExt6401]
DataType=3
Count=4
[M10ModuleInfo]
ProductName=Counter
[M10SubExt3000]
DataType=7
Count=2
ObjExtend=3
)";

DeviceDescription coupler(const std::string& more = "") {
  return read_device_description(coupler_text + more, "c.eds");
}

std::uint64_t elements(const DeviceDescription& device, std::uint16_t index) {
  return device.number({index, 0}, {}).value_or(0);
}

TEST_CASE("a modular device has only its own entries until modules are plugged") {
  const auto device = coupler();
  CHECK(device.entries.size() == 2);
  REQUIRE(device.modules.size() == 4);
  CHECK(device.modules[3].number == 10);
}

TEST_CASE("modules extend arrays in slot order, and bring their fixed objects once") {
  const auto device = with_modules(coupler(), {"ai4", "221 1bh00", "3", "DI 16"});
  CHECK(device.connected_modules == std::vector<unsigned>{3, 1, 3, 1});
  CHECK(elements(device, 0x6000) == 4);
  CHECK(device.find({0x6000, 2})->slot == 2);
  CHECK(device.find({0x6000, 3})->slot == 4);
  CHECK(device.find({0x6000, 3})->name == "Digital input 3");
  CHECK(device.find({0x6000, 3})->mappable);
  CHECK(elements(device, 0x6401) == 9);
  CHECK(device.find({0x6401, 1})->slot == 0);
  CHECK(device.find({0x6401, 9})->parent_name == "Analog input");
  CHECK(device.find({0x6423, 0})->slot == 1);
  CHECK(device.find({0x2400, 1}));
}

TEST_CASE("modules of a few bits share an element") {
  CHECK(elements(with_modules(coupler(), std::vector<std::string>(4, "DI 2")), 0x6000) == 1);
  CHECK(elements(with_modules(coupler(), std::vector<std::string>(5, "DI 2")), 0x6000) == 2);
  CHECK(elements(with_modules(coupler(), {"DI 2", "DI 16", "DI 2"}), 0x6000) == 4);
}

TEST_CASE("a full array goes on in the next index only where the file allows it") {
  const auto device = with_modules(coupler(), {"Counter", "Counter"});
  CHECK(elements(device, 0x3000) == 3);
  CHECK(elements(device, 0x3001) == 1);
  CHECK_THROWS_WITH(with_modules(coupler(), std::vector<std::string>(128, "DI 16")),
                    contains("slot 128: object 6000 is full"));
}

TEST_CASE("a DCF's connected modules keep their values, until others take their place") {
  const auto device =
      coupler("[ConnectedModules]\nNrOfEntries=2\n2=3\n1=1\n[6000sub2]\nDataType=5\nParameterValue=7\n");
  CHECK(device.connected_modules == std::vector<unsigned>{1, 3});
  CHECK(elements(device, 0x6000) == 2);
  CHECK(device.number({0x6000, 2}, {}) == 7U);
  CHECK(with_modules(device, {"DI 16", "AI 4"}).number({0x6000, 2}, {}) == 7U);
  const auto other = with_modules(device, {"DI 2"});
  CHECK(elements(other, 0x6000) == 1);
  CHECK_FALSE(other.find({0x6000, 2}));
  CHECK_FALSE(other.has_object(0x6423));
}

TEST_CASE("a module that cannot be plugged is refused with its slot and the choice") {
  CHECK_THROWS_WITH(
      with_modules(coupler(), {"DI 2", "DO 8"}),
      R"(slot 2: c.eds has no module "DO 8"; it has 1 "DI 16", 2 "DI 2", 3 "AI 4", 10 "Counter")");
  CHECK_THROWS_WITH(with_modules(coupler("[M5ModuleInfo]\nProductName=DI 2"), {"DI 2"}),
                    contains("fits several modules"));
  CHECK_THROWS_WITH(with_modules(coupler("[M5SubExt6200]\nDataType=5\nCount=x"), {"5"}),
                    contains("c.eds:49: 6200:01: Count must be"));
  CHECK_THROWS_AS(with_modules(coupler(), std::vector<std::string>(255, "DI 2")), BadValue);
  CHECK_THAT(coupler("[ConnectedModules]\n1=9").warnings.back(), contains("from slot 1 on are skipped"));
}

}  // namespace cm::modules_test
