// What a hardware layer may use of OpenPLC v3's header of this name.
#pragma once

#include <pthread.h>

#include <cstdint>

constexpr int BUFFER_SIZE = 1024;
using IEC_BOOL = std::uint8_t;
using IEC_UINT = std::uint16_t;

extern IEC_BOOL* bool_input[BUFFER_SIZE][8];
extern IEC_UINT* int_input[BUFFER_SIZE];
extern pthread_mutex_t bufferLock;
extern unsigned long long common_ticktime__;
extern std::uint8_t run_openplc;
extern "C" void openplc_log(char* message);

void initializeHardware();
void finalizeHardware();
void updateBuffersIn();
void updateBuffersOut();
