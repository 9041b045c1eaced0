#include "check.h"
#include "vector/portable.h"

#include "curves_checks.h"

int main(int argc, char **argv)
{
    check_all_portable(argc > 1 ? argv[1] : NULL);
    return finish("curves, portable");
}
