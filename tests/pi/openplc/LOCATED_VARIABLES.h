// The variables of the test's program, in the form in which matiec lists them.
// clang-format off
// NOLINTBEGIN(misc-definitions-in-headers): the macro is made to define them
__LOCATED_VAR(UINT,__IW100,I,W,100)
__LOCATED_VAR(BOOL,__IX100_1,I,X,100,1)
__LOCATED_VAR(DINT,__ID25,I,D,25)
__LOCATED_VAR(UINT,__IW120,I,W,120)
__LOCATED_VAR(UINT,__QW32,Q,W,32)
__LOCATED_VAR(BOOL,__QX65_7,Q,X,65,7)
__LOCATED_VAR(LINT,__QL9,Q,L,9)
__LOCATED_VAR(LINT,__ML1025,M,L,1025)
// NOLINTEND(misc-definitions-in-headers)
