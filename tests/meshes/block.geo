// A block of 2 x 1 x 0.5 in hexahedra ("soft") and wedges ("stiff"), of second order.
//   gmsh -3 block.geo -format msh41 -o block-41.msh    (-bin for binary; also msh22 and inp)
// The VTU files are its first-order mesh, written by meshio (base64) and by VTK (raw, text, and the legacy files).
// The Exodus files are the same mesh, written through the NetCDF library.
Point(1) = {0, 0, 0};
Extrude {0, 1, 0} { Point{1}; Layers{2}; }
Extrude {1, 0, 0} { Curve{1}; Layers{1}; Recombine; }
Extrude {1, 0, 0} { Curve{2}; Layers{1}; }
Extrude {0, 0, 0.5} { Surface{5, 9}; Layers{1}; Recombine; }
Physical Surface("left") = Surface In BoundingBox {-0.1, -1, -1, 0.1, 2, 1};
Physical Volume("soft") = {1};
Physical Volume("stiff") = {2};
Physical Volume("whole block") = {1, 2};
Mesh.ElementOrder = 2;
Mesh.SecondOrderIncomplete = 1;
Mesh.SaveGroupsOfNodes = 1;
