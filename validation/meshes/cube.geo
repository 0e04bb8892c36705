// A unit cube of tetrahedra, or of hexahedra that are three times as long as they are wide.
//   gmsh cube.geo -3 -o tetrahedra.msh
//   gmsh cube.geo -3 -setnumber bricks 1 -o hexahedra.msh
SetFactory("OpenCASCADE");
DefineConstant[bricks = 0];
Box(1) = {-0.5, -0.5, -0.5, 1, 1, 1};
Physical Volume("body") = {1};
If (bricks)
  Transfinite Curve{1:8} = 16;
  Transfinite Curve{9:12} = 6; // the edges along x
  Transfinite Surface{:};
  Recombine Surface{:};
  Transfinite Volume{1};
Else
  MeshSize{:} = 0.14;
EndIf
