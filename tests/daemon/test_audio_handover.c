// The daemon's whole period, on a thread of its own, while another hands it one thing after
// another.
#include "tests/support/check.h"

#include <dlfcn.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "core/progress.h"
#include "core/random.h"
#include "daemon/jack/audio.h"
#include "tests/support/halls.h"
#include "tests/support/loop_oracle.h"

enum { M = 2, L = 3, RATE_HZ = 16000, PERIOD = 48 };

static _Thread_local bool in_period;
static atomic_int offences;

// The sanitizers replace these functions themselves.
#ifndef AULA_SANITIZED
void *__libc_malloc(size_t bytes);
void *__libc_calloc(size_t count, size_t bytes);
void *__libc_realloc(void *block, size_t bytes);
void *__libc_memalign(size_t alignment, size_t bytes);
void __libc_free(void *block);

void *malloc(size_t bytes) {
    offences += in_period;
    return __libc_malloc(bytes);
}

void *calloc(size_t count, size_t bytes) {
    offences += in_period;
    return __libc_calloc(count, bytes);
}

void *realloc(void *block, size_t bytes) {
    offences += in_period;
    return __libc_realloc(block, bytes);
}

void free(void *block) {
    offences += in_period;
    __libc_free(block);
}

int posix_memalign(void **block, size_t alignment, size_t bytes) {
    offences += in_period;
    *block = __libc_memalign(alignment, bytes);
    return !*block;
}

int pthread_mutex_lock(pthread_mutex_t *mutex) {
    offences += in_period;
    return ((int (*)(pthread_mutex_t *))dlsym(RTLD_NEXT, "pthread_mutex_lock"))(mutex);
}

TEST(the_trap_catches_an_allocation_and_a_lock) {
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    in_period = true;
    mem_free(mem_alloc(1, 1));
    pthread_mutex_lock(&mutex);
    in_period = false;
    CHECK_BETWEEN(atomic_exchange(&offences, 0), 3, INFINITY);
}

// The C library writes, sleeps and waits without passing any name that could be replaced here, so
// the kernel stops those calls. They are trapped for good, and only in this thread.
static void on_forbidden_call(int signal_number) {
    (void)signal_number;
    offences++;
}

static bool forbid_system_calls(void) {
    static const unsigned allowed[] = {SYS_clock_gettime,  SYS_rt_sigreturn, SYS_sched_yield,
                                       SYS_rt_sigprocmask, SYS_madvise,      SYS_exit};
    struct sock_filter code[COUNT_OF(allowed) + 3] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr))};
    for (size_t i = 0; i < COUNT_OF(allowed); i++)
        code[1 + i] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, allowed[i],
                                                   (uint8_t)(COUNT_OF(allowed) - i), 0);
    code[COUNT_OF(allowed) + 1] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP);
    code[COUNT_OF(allowed) + 2] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);
    sigaction(SIGSYS, &(struct sigaction){.sa_handler = on_forbidden_call}, NULL);
    return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
           prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT_OF(code), code}) ==
               0;
}

static void *print_and_sleep(void *counts) {
    if (!forbid_system_calls())
        return NULL;
    fprintf(stderr, "%d", 1);
    ((int *)counts)[0] = atomic_exchange(&offences, 0);
    usleep(1);
    ((int *)counts)[1] = atomic_exchange(&offences, 0);
    return counts;
}

TEST(the_trap_catches_fprintf_and_a_sleep) {
    int counts[2] = {0};
    pthread_t thread;
    void *trapped = NULL;
    assert_int_equal(pthread_create(&thread, NULL, print_and_sleep, counts), 0);
    pthread_join(thread, &trapped);
    clearerr(stderr);
    if (!trapped)
        skip();
    assert_true(counts[0] > 0 && counts[1] > 0);
}
#else
static bool forbid_system_calls(void) { return false; }
#endif

static const EngineConfig config = {M, L, RATE_HZ, PERIOD, .ceiling_db = -3.0};
static AudioPath audio;
static atomic_bool ending;
static atomic_int bad_outputs;

// Returns the peak of the outputs' last samples, and of all of them in *peak.
static float play_period(Random *random, bool poisoned, float *peak) {
    float inputs[M][PERIOD];
    float outputs[L][PERIOD];
    for (int i = 0; i < M * PERIOD; i++)
        inputs[i / PERIOD][i % PERIOD] = (float)random_uniform(random, -0.1, 0.1);
    if (poisoned)
        inputs[random_below(random, M)][random_below(random, PERIOD)] =
            random_below(random, 2) ? NAN : INFINITY;
    in_period = true;
    audio_process(&audio, (const float *[]){inputs[0], inputs[1]},
                  (float *[]){outputs[0], outputs[1], outputs[2]}, PERIOD);
    in_period = false;
    float last = *peak = 0.0F;
    for (int l = 0; l < L; l++) {
        last = fmaxf(last, fabsf(outputs[l][PERIOD - 1]));
        for (int i = 0; i < PERIOD; i++) {
            bad_outputs += !(fabsf(outputs[l][i]) <= 0.71F);
            *peak = fmaxf(*peak, fabsf(outputs[l][i]));
        }
    }
    return last;
}

static void *play(void *unused) {
    Random random = {1};
    forbid_system_calls();
    for (float peak = 0.0F; !atomic_load(&ending); sched_yield())
        play_period(&random, random_below(&random, 50) == 0, &peak);
    return unused;
}

static void set_filters(Engine *engine, int seed, double fade_s) {
    AUTO(Matrix) matrix = test_noise_matrix(M, L, 300, RATE_HZ, INFINITY, 0, (uint64_t)seed);
    EngineFilters *filters = NULL;
    CHECK_OK(engine_filters_new(&config, matrix, &filters, &test_error));
    CHECK_OK(engine_set_filters(engine, filters, fade_s, &test_error));
}

static Engine *make_engine(const ChainSettings *settings) {
    Engine *engine = NULL;
    CHECK_OK(engine_new(&config, settings, &engine, &test_error));
    set_filters(engine, 1, 0.0);
    engine_set_gain(engine, 1.0, 0.0);
    return engine;
}

static void settle(Engine *engine) {
    while (!engine_settled(engine))
        clock_sleep_s(1e-4);
}

static void run_take(bool system_on) {
    static const float signal[500] = {1.0F, -1.0F};
    AUTO(Audio) recording = NULL;
    CHECK_OK(audio_new(M, 1000, RATE_HZ, &recording, &test_error));
    Take take = {&(Cue){1, 70, signal, COUNT_OF(signal), 0.25F}, 1, system_on, recording, false};
    LiveTake live = {.take = &take, .level = 1.0F};
    atomic_store(&audio.take, &live);
    while (!atomic_load(&live.ended))
        clock_sleep_s(1e-4);
    atomic_store(&audio.take, NULL);
    while (!audio_wait(&audio))
        continue;
    assert_true(audio_channel(recording, 1)[999] != 0.0F || take.interrupted);
}

TEST(the_audio_thread_never_allocates_locks_writes_or_waits) {
    AUTO(Matrix) room = test_hall(M, L, 0.15, RATE_HZ, 1);
    audio = (AudioPath){.microphones = M, .loudspeakers = L, .ceiling = 0.7F, .ducking = true};
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, play, NULL), 0);
    for (int round = 0; round < 3; round++) {
        ChainSettings settings;
        chain_settings_neutral(&settings);
        AUTO(Engine) engine = make_engine(&settings);
        AUTO(Listener) listener = NULL;
        CHECK_OK(listener_new(M, L, RATE_HZ, room, &listener, &test_error));
        atomic_store(&audio.listener, listener);
        atomic_store(&audio.engine, engine);
        for (int change = 0; change < 4; change++) {
            settings.reverb.placement = (ReverbPlacement)((round + change / 2 + 1) % 3);
            settings.reverb.t60_s = 0.3 + 0.1 * change;
            settings.eq_db[4] = settings.loudspeakers[1].delay_ms = 3.0 * change;
            settle(engine);
            CHECK_OK(engine_set_settings(engine, &settings, 0.02, &test_error));
            listener_expect(listener, &settings);
            listener_set_limits(listener, &(LoopLimits){.band_db = {-3.0 * change}});
            engine_set_gain(engine, 0.1 * change, 0.01);
            settle(engine);
            set_filters(engine, change, 0.02);
            run_take(change % 2);
            ListenerReport report;
            listener_report(listener, &report);
            listener_reset(listener);
            engine_clear(engine);
        }
        atomic_store(&audio.engine, NULL);
        atomic_store(&audio.listener, NULL);
        while (!audio_wait(&audio))
            continue;
    }
    atomic_store(&ending, true);
    pthread_join(thread, NULL);
    assert_int_equal(offences, 0);
    assert_int_equal(bad_outputs, 0);
}

TEST(panic_silences_the_engine_and_a_sweep_within_one_period) {
    ChainSettings settings;
    chain_settings_neutral(&settings);
    AUTO(Engine) engine = make_engine(&settings);
    AUTO(Audio) recording = NULL;
    CHECK_OK(audio_new(M, 1000, RATE_HZ, &recording, &test_error));
    float signal[1000];
    for (size_t i = 0; i < COUNT_OF(signal); i++)
        signal[i] = 0.3F;
    Take take = {&(Cue){0, 0, signal, COUNT_OF(signal), 1.0F}, 1, true, recording, false};
    LiveTake live = {.take = &take, .level = 1.0F};
    audio = (AudioPath){
        .microphones = M, .loudspeakers = L, .ceiling = 0.7F, .engine = engine, .take = &live};
    Random random = {2};
    float peak = 0.0F;
    for (int i = 0; i < 5; i++)
        play_period(&random, false, &peak);
    CHECK_BETWEEN(peak, 0.1, 0.71);
    atomic_store(&audio.silenced, true);
    CHECK_NEAR(play_period(&random, false, &peak), 0.0, 1e-6);
    play_period(&random, false, &peak);
    CHECK_NEAR(peak, 0.0, 0.0);
    audio = (AudioPath){0};
}

int main(void) {
    const struct CMUnitTest tests[] = {
#ifndef AULA_SANITIZED
        cmocka_unit_test(the_trap_catches_an_allocation_and_a_lock),
        cmocka_unit_test(the_trap_catches_fprintf_and_a_sleep),
#endif
        cmocka_unit_test(the_audio_thread_never_allocates_locks_writes_or_waits),
        cmocka_unit_test(panic_silences_the_engine_and_a_sweep_within_one_period)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
