// A unit square of triangles, whose size goes from `left` to `right`.
//   gmsh square.geo -2 -o triangles.msh
//   gmsh square.geo -2 -setnumber left 0.035 -setnumber right 0.035 -o triangles-fine.msh
//   gmsh square.geo -2 -setnumber left 0.025 -setnumber right 0.1 -o triangles-graded.msh
DefineConstant[left = 0.07, right = 0.07];
Point(1) = {-0.5, -0.5, 0, left};
Point(2) = {0.5, -0.5, 0, right};
Point(3) = {0.5, 0.5, 0, right};
Point(4) = {-0.5, 0.5, 0, left};
For i In {1:4}
  Line(i) = {i, i % 4 + 1};
EndFor
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Physical Surface("body") = {1};
Mesh.Algorithm = 5; // Delaunay, whose triangles are less regular than the default's
