/* With any argument, every float is tried. */
#include "check.h"
#include "vector/portable.h"

#include "curves_checks.h"

int main(int argc, char **argv)
{
    (void)argv;
    check_all_portable(argc > 1 ? 1 : 4099);
    return finish("curves, portable");
}
