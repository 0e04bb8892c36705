// The compact tension specimen of ASTM E399, with its holes filled. Each pin is one square
// element, so that the arms turn freely on it.
//   gmsh compact-tension.geo -2
SetFactory("OpenCASCADE");
W = 50;
pin = 2;
Rectangle(1) = {-0.25 * W, -0.6 * W, 0, 1.25 * W, 1.2 * W};
Rectangle(2) = {-pin / 2, 0.275 * W - pin / 2, 0, pin, pin};
Rectangle(3) = {-pin / 2, -0.275 * W - pin / 2, 0, pin, pin};
BooleanFragments{Surface{1}; Delete;}{Surface{2, 3}; Delete;}
Transfinite Curve{Abs(Boundary{Surface{2, 3};})} = 2;
Transfinite Surface{2, 3};
Recombine Surface{2, 3};
Physical Surface("upper_pin") = {2};
Physical Surface("lower_pin") = {3};
Physical Surface("body") = {4};

Field[1] = Box;
Field[1].XMin = 22;
Field[1].XMax = 32;
Field[1].YMin = -2;
Field[1].YMax = 2;
Field[1].VIn = 0.5;
Field[1].VOut = 2;
Field[1].Thickness = 10;
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
