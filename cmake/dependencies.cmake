find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(CORE_DEPS REQUIRED IMPORTED_TARGET fftw3 fftw3f sndfile soxr jansson lapacke
                  openblas matio hdf5)
pkg_check_modules(CONFIG_DEPS REQUIRED IMPORTED_TARGET libconfig)
pkg_check_modules(DAEMON_DEPS REQUIRED IMPORTED_TARGET jack liblo libsystemd libmicrohttpd)
