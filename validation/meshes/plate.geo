// A plate of 60 by 80 between two grips, with a line of length 20 across its middle.
//   gmsh plate.geo -save -o plate.msh   # the line is whole
//   gmsh plate.geo -save -setnumber seam 1 -o plate-seam.msh   # its nodes are doubled
//   gmsh plate.geo -save -setnumber slot 1 -o plate-slot.msh   # it is a slot 0.2 wide
SetFactory("OpenCASCADE");
DefineConstant[seam = 0, slot = 0];
Rectangle(1) = {-30, -40, 0, 60, 80};
Rectangle(2) = {-30, 40, 0, 60, 6};
Rectangle(3) = {-30, -46, 0, 60, 6};
If (slot)
  Rectangle(4) = {-10, -0.1, 0, 20, 0.2};
  BooleanDifference{Surface{1}; Delete;}{Surface{4}; Delete;}
EndIf
Coherence;
If (!slot)
  Point(101) = {-10, 0, 0};
  Point(102) = {10, 0, 0};
  Line(101) = {101, 102};
  Curve{101} In Surface{1};
EndIf
If (seam)
  Physical Curve("lips", 100) = {101};
EndIf
Physical Surface("body") = {1};
Physical Surface("top") = {2};
Physical Surface("bottom") = {3};

Field[1] = Box;
Field[1].XMin = -18;
Field[1].XMax = 18;
Field[1].YMin = -4;
Field[1].YMax = 4;
Field[1].VIn = 1.25;
Field[1].VOut = 4;
Field[1].Thickness = 16;
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.Algorithm = 5; // Delaunay, whose triangles are less regular than the default's
Mesh 2;

If (seam)
  Plugin(Crack).Dimension = 1;
  Plugin(Crack).PhysicalGroup = 100;
  Plugin(Crack).Run;
EndIf
